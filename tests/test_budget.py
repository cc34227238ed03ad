from ttr.budget import Budget


def test_a_step_that_overruns_a_counted_budget_starves_no_other():
    whole = Budget(10, counted=True)
    whole.share(0.1).spend(50)
    assert whole.left == 9
