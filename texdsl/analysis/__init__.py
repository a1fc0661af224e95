"""What is built on both engines."""
