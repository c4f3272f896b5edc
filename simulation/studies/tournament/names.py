"""What the command and the report call a profile's effects, and their units."""

EFFECTS = {
    "system_cost": ("System cost", "money a day"),
    "consumer_surplus": ("All consumers' surplus", "money a day"),
    "mean_price": ("Day-ahead price", "money/MWh"),
    "customer_surplus": ("Customers' surplus", "money a day"),
}
