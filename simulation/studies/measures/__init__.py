"""What several studies measure, and how sure a mean over seeds is."""
