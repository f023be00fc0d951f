"""Planning under noise. A device enters only as the errors that it makes in each stage."""
