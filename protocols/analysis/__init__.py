"""Plain functions on arrays and tables. They treat model output and animal data alike."""
