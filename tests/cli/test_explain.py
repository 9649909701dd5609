from pathlib import Path


def test_a_conflict_in_words(run):
    done = run("explain", 2, 3, 50, 60)
    assert done.code == 1
    assert "3 of the 4 tasks cannot be scheduled together, even without the others." in done.out
    assert "none is enough" in done.out
    assert "by 4/3" in done.out


def test_a_conflict_of_all_tasks_or_of_one_is_worded_as_such(run):
    assert run("explain", 2, 3, 50).out.startswith("infeasible: the 3 tasks cannot be scheduled together.")
    done = run("explain", 2, 50, "--durations", "3,1")
    assert done.out.startswith("infeasible: task 0 cannot be scheduled, even by itself.")


def test_json_lists_the_repairs_and_the_stretched_schedule(run):
    found = run("explain", 3, 4, 5, 20, 22, 35, "--json", "-o", "why.json").json
    assert found["conflict"] == {"tasks": [0, 1, 2, 3, 4, 5], "proved": True}
    assert found["repairs"][5] == {"task": 5, "deadline": 36, "proved": True}
    assert (found["stretch"]["factor"], found["stretch"]["result"]["status"]) == ("36/35", "feasible")
    assert Path("why.json").exists()


def test_room_is_given_in_the_tables_own_units(run):
    Path("tasks.csv").write_text("name,deadline,duration\n[b]gyro,40 ms,5 ms\nlog,1 s,10 ms\n")
    done = run("explain", "tasks.csv", "--slot", "5ms")
    assert done.code == 0
    assert ["[b]gyro", "40", "ms", "15", "ms"] in [line.split() for line in done.out.splitlines()]
    assert "One more task fits with a deadline of 15 ms." in done.out
