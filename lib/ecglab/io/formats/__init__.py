"""One module per file format, each with `read(path, request) -> Recording`.

Their errors give the cause alone; `ecglab.io.read` puts the file's name in front.
"""
