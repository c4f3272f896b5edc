"""Has the learners' behaviour settled, and since when?"""
