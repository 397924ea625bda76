"""Phase states, whose signs are linear in the file's bits and whose bounds are proven."""
