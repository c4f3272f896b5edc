"""Germany's day-ahead prices: a case made from public data, and its errors out of sample."""
