"""What every part of the market shares: time, rules, the network, awards and errors."""
