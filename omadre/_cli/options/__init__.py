"""What the commands accept. Nothing here loads an algorithm, so that help comes quickly."""
