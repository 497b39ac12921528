import cmrwidgets as cmr

for number in (1, 2, 3):
    survey = cmr.simulate("Mh", N=120 + 17 * number, occasions=6, p=0.25, sd=0.8, seed=number)
    survey.to_dataframe().to_csv(f"student-{number}.csv")
