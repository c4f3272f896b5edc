"""What does less risk cost the operator?"""
