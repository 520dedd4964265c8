"""What is the answer, how sure is it, and where should the next call go?"""
