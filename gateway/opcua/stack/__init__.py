"""Transport, secure channels, sessions and encoding. No other part of the server uses asyncua's internals."""
