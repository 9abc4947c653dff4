use crate::fixture::{MAIN, MANIFEST, Paper, eventually};
use crate::watcher::Watcher;
use texkiln_testing::cases;

#[test]
fn watch_follows_every_kind_of_source_and_settles_on_the_real_pdf() {
    let body = r"\own\ \input{part} \val{n} \cachedfigure{f} \IfFileExists{new}{\input{new}}{} at \ref{a}\section{A}\label{a}";
    let paper = Paper::new(r"\def\own{start}", body)
        .with("paper/part.tex", "one")
        .with_template("f", "<< runs[0].x >>")
        .with_data("runs", "x\n111\n")
        .with_manifest("[values]\nn = 500");
    let watcher = Watcher::start(&paper, &["watch"]);
    watcher.shows("start one");
    for word in ["two", "three"] {
        paper.write("paper/.part.tex.swap", word);
        std::fs::rename(
            paper.path("paper/.part.tex.swap"),
            paper.path("paper/part.tex"),
        )
        .unwrap();
        watcher.shows(word);
    }
    for (file, old, new) in [
        ("data/runs.csv", "111", "222"),
        (MANIFEST, "500", "600"),
        (MAIN, "start", "begun"),
    ] {
        paper.replace(file, old, new);
        watcher.shows(new);
    }
    paper.write("templates/new.tex.tera", "novel");
    watcher.shows("novel");
    paper.write("paper/part.tex", r"\section{Before}");
    watcher.shows("at 2");
    paper.replace(MAIN, " at ", " in ");
    watcher.shows("in 2");
    let clean = paper.copy_to("study");
    clean.build();
    assert!(paper.pdf() == clean.pdf());
}

/// Whether an engine with this command line is started to wait for a save.
fn is_ahead(command_line: &str) -> bool {
    command_line.contains("/waiting/")
}

#[test]
fn the_engine_that_was_started_before_the_save_makes_the_pdf() {
    let paper = Paper::new("", "one\n\ntwo");
    let started = paper.path("started");
    let engine = format!(
        "echo \"$@\" >> '{}'; PATH=${{PATH#*:}} exec pdflatex \"$@\"",
        started.display()
    );
    let paper = paper.with_program("bin/pdflatex", &engine);
    let watcher = Watcher::start(&paper, &["watch", "--explain"]);
    watcher.shows("one two");
    // Before any edit it waits at the start of the body, and then at the edited paragraph.
    for (old, new, line) in [("two", "three", 5), ("three", "four", 7)] {
        eventually("an engine is started ahead", || {
            paper.read("started").lines().last().is_some_and(is_ahead)
        });
        let before = paper.read("started").lines().count();
        paper.replace(MAIN, old, new);
        watcher.shows(new);
        eventually("the next one is started", || {
            paper.read("started").lines().count() > before
        });
        assert!(paper.read("started").lines().skip(before).all(is_ahead));
        assert!(
            watcher
                .said()
                .contains(&format!("it goes on from paper/main.tex:{line}"))
        );
    }
}

#[test]
fn the_waiting_engine_goes_on_from_a_chapter_with_pictures() {
    let chapter = "\\begin{tikzpicture}\\node{A};\\end{tikzpicture}\n\none\n\ntwo\n";
    let paper = Paper::new(crate::fixture::TIKZ, r"\include{first}\include{second}")
        .with("paper/first.tex", chapter.replace("two", "ten"))
        .with("paper/second.tex", chapter);
    let watcher = Watcher::start(&paper, &["watch", "--explain"]);
    watcher.shows("one two");
    for (old, new) in [("two", "three"), ("three", "four"), ("four", "five")] {
        paper.replace("paper/second.tex", old, new);
        watcher.shows(new);
    }
    assert!(watcher.said().contains("goes on from paper/second.tex:5"));
}

/// `body` shows the last line of a part as it is typed, and then sets the part.
fn a_listing_before_the_edit_follows_it(body: &str) {
    let preamble = r"\usepackage{verbatim,listings}\newread\own";
    let paper = Paper::new(preamble, &format!(r"A \texttt{{b}}{body}"))
        .with("paper/part.tex", "one\n\ntwo\n");
    let watcher = Watcher::start(&paper, &["watch"]);
    watcher.shows("one two");
    for (old, new) in [("two", "three"), ("three", "four"), ("four", "five")] {
        eventually("an engine stands by", || {
            let files = crate::fixture::files_under(&paper.root);
            let is_list = |file: &String| file.contains("waiting") && file.ends_with("main.fls");
            files.iter().any(is_list)
        });
        paper.replace("paper/part.tex", old, new);
        watcher.shows(&format!("one {new}"));
        assert!(!paper.text().contains(old), "{}", paper.text());
    }
}

#[test]
fn each_case_of_a_listing_before_the_edit_follows_it() {
    cases::each(
        include_str!("../cases/watch/a_listing_before_the_edit_follows_it.txt"),
        |case| a_listing_before_the_edit_follows_it(case.part("body")),
    );
}

#[test]
fn the_waiting_engine_is_not_used_once_what_it_has_read_changes() {
    let preamble = r"\AtBeginDocument{\input{early}\InputIfFileExists{late}{}{}}";
    let paper =
        Paper::new(preamble, r"\word\ \input{part}").with("paper/early.tex", r"\def\word{first}");
    let paper = paper.with("paper/part.tex", "one");
    let watcher = Watcher::start(&paper, &["watch", "--explain"]);
    watcher.shows("first one");
    let modified = |file: &str| {
        std::fs::metadata(paper.path(file))
            .and_then(|about| about.modified())
            .ok()
    };
    let mut saved = None;
    for (file, content, shown) in [
        ("paper/part.tex", "two", "first two"),
        ("paper/early.tex", r"\def\word{second}", "second two"),
        ("paper/late.tex", r"\def\word{third}", "third two"),
    ] {
        let has_read_ahead = || {
            let files = crate::fixture::files_under(&paper.root);
            let list = files
                .iter()
                .filter(|file| file.contains("waiting") && file.ends_with("main.fls"))
                // The list of the engine before this one may still be there.
                .find(|file| modified(file) > saved);
            let read = list
                .and_then(|list| std::fs::read_to_string(paper.path(list)).ok())
                .unwrap_or_default();
            read.contains("early.tex") && read.contains(".map") && !read.contains("part.tex")
        };
        eventually("an engine stands by", has_read_ahead);
        paper.write(file, content);
        saved = modified(file);
        watcher.shows(shown);
    }
    let refusals = watcher
        .said()
        .matches("it is not used, since a file that it has read changed")
        .count();
    assert_eq!(refusals, 2);
    paper.remove("paper/late.tex");
    watcher.shows("second two");
}

#[test]
fn the_waiting_engine_is_not_used_once_a_cached_figure_before_it_changes() {
    let body = "\\begin{tikzpicture}\\node{\\input{word}};\\end{tikzpicture}\n\none\n\ntwo";
    let paper = Paper::new(crate::fixture::TIKZ, body).with("paper/word.tex", "old");
    let watcher = Watcher::start(&paper, &["watch", "--explain"]);
    watcher.shows("one two");
    paper.replace(MAIN, "two", "three");
    watcher.shows("one three");
    let has_set_the_figure = |file: &String| {
        let read = std::fs::read_to_string(paper.path(file)).unwrap_or_default();
        file.contains("waiting")
            && file.ends_with("main.fls")
            && read.contains("/figures/")
            && !read.contains("texkiln-rest")
    };
    eventually("an engine waits after the figure", || {
        crate::fixture::files_under(&paper.root)
            .iter()
            .any(has_set_the_figure)
    });
    paper.write("paper/word.tex", "new");
    watcher.shows("new one three");
    assert!(
        watcher
            .said()
            .contains("a figure or an image that it has set changed"),
        "{}",
        watcher.said()
    );
}

#[test]
fn watch_shows_an_error_and_carries_on() {
    let paper = Paper::new("", r"\input{part}").with("paper/part.tex", r"\first");
    let watcher = Watcher::start(&paper, &["watch"]);
    eventually("the first error", || {
        watcher.said().contains("paper/part.tex:1")
    });
    paper.write("paper/part.tex", "good");
    watcher.shows("good");
    paper.write("paper/part.tex", "\n\\second");
    eventually("the second error", || {
        watcher.said().contains("paper/part.tex:2")
    });
    assert_eq!(paper.text(), "good");
    let manifest = paper.read(MANIFEST);
    paper.write(MANIFEST, format!("{manifest}nonsense"));
    eventually("the manifest's error", || {
        watcher.said().contains("paper/paper.toml:5")
    });
    paper.write("paper/part.tex", "mended");
    paper.write(MANIFEST, manifest);
    watcher.shows("mended");
}

#[cfg(target_os = "linux")]
#[test]
fn watch_opens_the_viewer_rests_and_leaves_no_process_behind() {
    let paper = Paper::new("", "text").with_program("bin/xdg-open", r#"echo "$1" >> opened"#);
    let mut watcher = Watcher::start(&paper, &["watch", "--open"]);
    eventually("the viewer opens", || {
        paper.has("opened") && paper.read("opened").ends_with("build/study.pdf\n")
    });
    // Processor time used so far, in clock ticks.
    let busy = |id: u32| {
        let status = std::fs::read_to_string(format!("/proc/{id}/stat")).unwrap();
        status
            .split(' ')
            .skip(13)
            .take(2)
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    eventually("it rests, even as unrelated files change", || {
        let before = busy(watcher.child.id());
        paper.write("paper/notes.txt", "unrelated");
        std::thread::sleep(std::time::Duration::from_millis(700));
        busy(watcher.child.id()) == before
    });
    assert_eq!(watcher.said().matches("study.pdf").count(), 1);
    eventually("an engine stands by", || {
        paper.programs_running_in("paper") == 1
    });
    watcher.interrupt();
    eventually("no process is left", || {
        paper.programs_running_in("paper") == 0
    });
}

/// Runs the next script of `queue/`, which stands for an author who saves while a build is failing.
const SAVE: &str = "for save in queue/*; do [ -f $save ] && sh $save && rm $save; break; done";

fn with_saves(paper: Paper, saves: &[String]) -> Paper {
    saves
        .iter()
        .enumerate()
        .fold(paper, |paper, (index, save)| {
            paper.with(&format!("queue/{index:02}"), save)
        })
}

#[test]
fn a_save_is_built_however_many_failing_builds_it_falls_into() {
    let last_saves = [
        "echo mended > paper/part.tex",
        "rm paper/part.tex",
        "sed s/main.tex/other.tex/ paper/paper.toml > changed; mv changed paper/paper.toml",
    ];
    for last in last_saves {
        let paper = Paper::new("", r"\InputIfFileExists{part}{}{mended}")
            .with("paper/part.tex", "\\oops\n");
        let paper = paper.with(
            "paper/other.tex",
            r"\documentclass{article}\begin{document}mended\end{document}",
        );
        let mut saves = vec!["echo % >> paper/part.tex".to_owned(); 11];
        saves.push(last.to_owned());
        let engine = format!(
            "PATH=${{PATH#*:}}; pdflatex \"$@\" && exit; cd '{}'; {SAVE}; exit 1",
            paper.root.display()
        );
        let paper = with_saves(paper, &saves).with_program("bin/pdflatex", &engine);
        Watcher::start(&paper, &["watch"]).shows("mended");
    }
}

#[test]
fn a_save_while_a_step_fails_again_is_built() {
    let paper = Paper::new("", "mended").with("input", "bad");
    let paper = paper.with_program(
        "make",
        &format!("echo x > out; grep -q good input && exit; {SAVE}; exit 1"),
    );
    let paper = paper
        .with_manifest("[steps.s]\ncommand = ['./make']\ninputs = ['input']\noutputs = ['out']");
    let paper = with_saves(
        paper,
        &["worse", "worst", "good"].map(|word| format!("echo {word} > input")),
    );
    Watcher::start(&paper, &["watch"]).shows("mended");
}

#[test]
fn a_failing_step_is_not_run_without_end_for_its_own_writes() {
    for (write, runs) in [
        ("echo x > out", 2),
        ("echo x >> code/log", 4),
        ("mktemp code/logXXXXXX", 4),
    ] {
        let paper = Paper::new("", "x")
            .with("out", "old")
            .with("code/source", "x");
        let paper = paper.with_program("make", &format!("{write}; echo >> ../runs; exit 1"));
        let paper = paper
            .with_manifest("[steps.s]\ncommand = ['./make']\ninputs = ['code']\noutputs = ['out']");
        let watcher = Watcher::start(&paper, &["watch"]);
        eventually("the step runs", || {
            paper.has("../runs") && paper.read("../runs").len() >= runs
        });
        eventually("it says why it stops", || {
            watcher.said().contains("waits for another save") == (runs > 2)
        });
        eventually("it rests", || {
            let before = paper.read("../runs");
            std::thread::sleep(std::time::Duration::from_secs(1));
            paper.read("../runs") == before
        });
        assert_eq!(paper.read("../runs").len(), runs, "{write}");
    }
}
