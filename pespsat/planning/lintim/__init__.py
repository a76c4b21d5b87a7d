"""Line plans from LinTim's datasets."""
