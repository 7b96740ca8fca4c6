"""The declared questions that name factors of sessions or people. One model serves every measure.

`sample` finds who takes part and their values, and `people_model` turns the question into a design.
`contrast`, `anova`, `correlation` and `erp_array` each answer one form of question.
"""
