"""Which strategies last when every owner may change its own?"""
