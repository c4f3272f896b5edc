"""Cases from other tools' files. In each format's folder, `reading.read` returns a `Draft`."""
