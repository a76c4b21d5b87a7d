"""Line plans in our own tables."""
