"""Line plans, their sources, and the instances that are built from them."""
