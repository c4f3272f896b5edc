"""Cases from other tools' files. Each format's module has a `read` that returns a `Draft`."""
