"""From bytes to cells, and to tables with named columns."""
