"""One reader for each format. Each gives a Cube, and judges nothing about its content."""
