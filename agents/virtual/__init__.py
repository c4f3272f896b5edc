"""Virtual traders, who trade the gap between day-ahead and real-time prices."""
