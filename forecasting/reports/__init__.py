"""What people read: the HTML report, the exported files, and the figures in words."""
