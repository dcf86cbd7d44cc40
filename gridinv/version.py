__version__ = "0.1.0"


#: Rises when a reader of earlier files would need to change.
FORMAT_VERSION = 1
