"""One module for each format of images, which gives a `Stack`. Imported only in a child process."""
