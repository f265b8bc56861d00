"""Hot runners, hot-melt units and inverters behind one OPC 40082-2 server."""

from gateway import moved

__version__ = "0.2.0"

moved.install()
