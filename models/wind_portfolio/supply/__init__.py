"""The second question of the study: which sites, storage and backup serve a demand at the least yearly cost?"""
