use crate::fixture::{MANIFEST, Paper};

/// `double` is declared before the `base` that it needs. Each script notes its runs in `runs.log`.
fn chain() -> Paper {
    let manifest = r#"[params]
n = 3
other = 1
[data.double]
command = ["perl", "double.pl"]
inputs = ["data/base.csv"]
params = []
file = "data/double.csv"
stdout = true
[data.base]
command = ["perl", "base.pl"]
params = ["n"]
file = "data/base.csv""#;
    let note = |name: &str| format!("open my $log, '>>', 'runs.log'; print $log '{name} ';\n");
    Paper::new("", "x")
        .with_manifest(manifest)
        .with(
            "base.pl",
            note("base")
                + r#"open F, '>', $ENV{TEXKILN_OUTPUT}; print F "x\n$ENV{TEXKILN_PARAM_N}\n";"#,
        )
        .with(
            "double.pl",
            note("double") + r#"open F, 'data/base.csv'; <F>; print "x\n", 2 * <F>, "\n";"#,
        )
        .with_template("t", "<< double[0].x >>")
}

fn runs(paper: &Paper) -> String {
    paper.write("runs.log", "");
    paper.succeeds(&["data"]);
    paper.read("runs.log")
}

#[test]
fn commands_run_in_dependency_order_and_only_when_needed() {
    let paper = chain();
    assert_eq!(
        (runs(&paper), paper.rendered("t")),
        ("base double ".into(), "6".into())
    );
    assert_eq!(runs(&paper), "");
    paper.replace(MANIFEST, "other = 1", "other = 2");
    assert_eq!(runs(&paper), "");
    paper.replace(MANIFEST, "n = 3", "n = 4");
    assert_eq!(
        (runs(&paper), paper.rendered("t")),
        ("base double ".into(), "8".into())
    );
    paper.replace("base.pl", "open F", "# the same output\nopen F");
    assert_eq!(runs(&paper), "base ");
    paper.replace(MANIFEST, r#""double.pl""#, r#""-w", "double.pl""#);
    assert_eq!(runs(&paper), "double ");
    paper.write("data/double.csv", "x\n0\n");
    assert_eq!(
        (runs(&paper), paper.rendered("t")),
        ("double ".into(), "8".into())
    );
}

#[test]
fn independent_commands_run_side_by_side() {
    let meet = r#"open F, '>', $ARGV[0] . '.here'; select undef, undef, undef, 0.02 until -e "$ARGV[1].here"; print "x\n1\n""#;
    let set = |own: &str, other: &str| {
        format!(
            "[data.{own}]\ncommand = ['perl', 'meet.pl', '{own}', '{other}']\nstdout = true\n\
             file = '{own}.csv'\n"
        )
    };
    let manifest = set("a", "b") + &set("b", "a") + "[limits]\ncommand_seconds = 60";
    let paper = Paper::new("", "")
        .with("meet.pl", meet)
        .with_manifest(&manifest);
    crate::fixture::Outcome::of(paper.command(&["data"]).env("RAYON_NUM_THREADS", "2"), 0)
        .says(&["2 remade"]);
}

#[test]
fn a_failing_command_shows_its_output_and_loses_no_earlier_result() {
    let paper = chain();
    paper.succeeds(&["data"]);
    paper.write(
        "base.pl",
        "open F, '>', 'data/base.csv'; print F 'half'; close F; die 'the fit diverged'",
    );
    paper
        .fails(&["data"])
        .has_one_error_at("paper/paper.toml:15")
        .says(&["the fit diverged"]);
    assert_eq!(
        (paper.read("data/base.csv"), paper.read("data/double.csv")),
        ("x\n3\n".into(), "x\n6\n".into())
    );
}

#[test]
fn a_parameter_reaches_a_command_as_one_word_of_text() {
    let manifest = r#"[params]
word = ""
[data.x]
command = ["printf", "word,n\n%s,1\n", "<< params.word >>"]
stdout = true
file = "x.csv""#;
    let paper = Paper::new("", "").with_manifest(manifest);
    paper.succeeds(&["data", "--set", "word=a_b $(touch x) & *"]);
    assert_eq!(paper.read("x.csv"), "word,n\na_b $(touch x) & *,1\n");
}

#[test]
fn clean_removes_what_was_generated_and_nothing_that_the_user_supplied() {
    let paper = chain()
        .with_data("own", "x\n1\n")
        .with("build/notes.txt", "mine");
    paper.build();
    paper.write("data/base.csv", "x\n99\n");
    paper.succeeds(&["clean"]);
    assert_eq!(
        crate::fixture::files_under(&paper.path("build")),
        ["notes.txt"]
    );
    assert_eq!(
        crate::fixture::files_under(&paper.path("data")),
        ["base.csv", "own.csv"]
    );
}

#[test]
fn check_shows_a_diff_of_each_stale_file_and_changes_nothing() {
    let paper = chain();
    paper.succeeds(&["data"]);
    paper.succeeds(&["check"]);
    paper.replace(MANIFEST, "n = 3", "n = 4");
    let before = paper.sources();
    paper.fails(&["check"]).says(&[
        "data/base.csv:2",
        "-3",
        "+4",
        "data/double.csv:2",
        "-6",
        "+8",
    ]);
    assert_eq!(paper.sources(), before);
}

mod without_tex {
    use super::*;

    #[test]
    fn a_command_that_hangs_is_missing_or_writes_nothing_is_named() {
        for (command, phrase) in [
            ("'sleep', '600'", "command_seconds"),
            ("'no-such-program'", "`no-such-program` was not found"),
            ("'true'", "did not write x.csv"),
        ] {
            let limit = if command.contains("sleep") { 1 } else { 600 };
            let manifest = format!(
                "[data.x]\ncommand = [{command}]\nfile = 'x.csv'\n[limits]\ncommand_seconds = {limit}"
            );
            Paper::new("", "")
                .with_manifest(&manifest)
                .fails(&["data"])
                .has_one_error_at("paper/paper.toml:6")
                .says(&[phrase]);
        }
    }

    #[test]
    fn a_cycle_is_an_error_that_names_it() {
        let paper = chain().with_manifest("inputs = ['data/double.csv']");
        paper.fails(&["data"]).says(&["double → base → double"]);
    }
}
