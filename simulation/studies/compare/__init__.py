"""Which of an owner's strategies earns most?"""
