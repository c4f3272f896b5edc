"""What every format needs: the draft of a case, its parts, a source's rows, and writing."""
