"""Line plans from the Netzgrafik-Editor, and their times back into its files."""
