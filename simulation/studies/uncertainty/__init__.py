"""What does uncertainty cost the operator?"""
