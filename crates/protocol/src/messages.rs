//! All that texkiln and its TeX code tell each other. `docs/architecture.md` has the same as a
//! table.
//!
//! The TeX side is in `dialogue.tex`, `format.tex`, `figures/scout.tex` and `texkiln.sty`.

use serde::{Deserialize, Serialize};
use std::fmt;
use texkiln_base::text::pattern;
use texkiln_manifest::names::is_plain_name;

/// Starts each line and each `\special` that is meant for texkiln.
const PREFIX: &str = "texkiln:";
/// Starts the name of the file by which TeX reports a place where a format can end.
const DUMP_PLACE_FILE: &str = "texkiln-clean.";

/// What TeX tells texkiln.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FromTex {
    /// A pass begins, and has read no auxiliary file yet. latexmk may run several.
    PassStarted,
    /// It has reached the start of the figure with this number.
    ReachedFigure(usize),
    /// It has measured what surrounds that figure.
    MeasuredFigure {
        /// A hash of the lengths, the font and the meanings of the figure's commands.
        hash: String,
        /// The widths and the font, in the form that [`ToTex::Preview`] takes.
        context: String,
    },
    /// It needs a file that texkiln makes.
    NeedsFile(FileRequest),
    /// It has stopped at [`ToTex::WaitHere`].
    Waiting,
    /// An engine with checkpoints has a page ready to be written.
    PageReady,
    /// A scout is about to draw a figure.
    DrawingStarted,
    /// The figure changed something outside itself.
    Changed(Assignment),
    /// The lines that follow show the figure's box.
    BoxFollows,
    /// The box has been shown. pgf counted this many pictures in it.
    BoxShown { pictures: u32 },
    /// The figure did something that a cached box could not repeat.
    Trapped(Trap),
    /// The box needs an image, a shading or an opacity that lives elsewhere in the PDF.
    UsesResource { kind: String, argument: String },
    /// A format could end at this offset of the main file.
    CanDumpAt(usize),
    /// The preamble uses this primitive, whose effect a format does not hold.
    CannotDump(String),
    /// The preamble has made the stack of colours with this number, which a format does not hold.
    MadeColorStack { number: usize, arguments: String },
    /// `\val` was given a name that has no value.
    UnknownValue(String),
    /// It has expanded the [`ToTex::Mark`] with this number.
    MetMark { mark: usize, state: MarkState },
}

/// What TeX was doing when it met a mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum MarkState {
    /// Putting the name of a command together.
    InName,
    /// Anything else. The last node of its list was of this type.
    AfterNode(i8),
}

/// A file that texkiln makes when TeX asks for it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum FileRequest {
    /// The PDF of the point layer `id`, for an axis of this geometry.
    Layer {
        file: String,
        id: String,
        geometry: String,
    },
    /// TeX code with the corners of those points of the layer `id` that lie within these limits.
    Corners {
        file: String,
        id: String,
        limits: String,
    },
    /// A copy of this image that the engine reads faster, or at all.
    Image(String),
}

/// Something that a figure changed globally.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Assignment {
    Counter,
    RandomNumbers,
    /// An attribute of LuaTeX's nodes.
    Attribute,
    /// A macro or a register, without its backslash.
    Command(String),
}

/// What a scout catches a figure doing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Trap {
    /// It uses a node of an earlier picture.
    UsesEarlierNode,
    /// It uses this command, whose effect outlasts the figure.
    LeavesEffect(String),
    /// It uses this command, whose result depends on the figure's place.
    ReadsPlace(String),
}

/// What texkiln tells TeX. Each is one line of TeX code, and file names start from the folder where
/// TeX runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToTex {
    /// Go on as the source says.
    Continue,
    /// Measure what surrounds the figure, with the meanings of these commands.
    Measure(Vec<String>),
    /// Set the figure from this replay file, and skip its source.
    UseCached(String),
    /// Skip the figure, which another scout is drawing.
    Omit,
    /// Draw the figure, and report whether any of these commands changes.
    Draw(Vec<String>),
    /// Build the box again from this replay file, and show it.
    CheckReplay(String),
    /// Read this copy in place of the image.
    UseImage { stem: String, extension: String },
    /// Keep the size of the PNG image, and take its pixels from this PDF file.
    UseMaskedImage(String),
    /// Stop waiting, and read the rest of the source from this file.
    ReadRest(String),
    /// Throw the page away.
    DropPage,
    /// Write the page.
    WritePage,
    /// Write the page, and end the PDF there.
    WriteLastPage,
    /// Do what the format could not hold, and go on after it.
    ResumeFormat,
    /// Make a stack of colours again, with these arguments.
    MakeColorStack(String),
    /// Ask for a copy of each image with this extension.
    ConvertImages(String),
    /// Tell minted that TeX writes in this folder.
    OutputFolder(String),
    /// Say [`FromTex::PassStarted`], and wait for an answer.
    AnnouncePass,
    /// The figure with this number starts here.
    FigureStart(usize),
    /// The figure ends here.
    FigureEnd,
    /// This engine is going to wait, so its recorder must show where each `\input` starts.
    WillWait,
    /// Stop here until [`ToTex::ReadRest`] comes.
    WaitHere,
    /// This engine is going to dump a format between two paragraphs.
    WillDump,
    /// This engine has loaded such a format, and is going to make pages.
    WillNotDump,
    /// Dump that format here, at the end of the main file.
    Dump,
    /// Leave an included file for its reader, which lies at this depth, and run nothing more.
    Leave(usize),
    /// The reader has got there.
    Back,
    /// Put back what that format has lost.
    Wake,
    /// Read this file, and then do what was left to do for the reader at this depth.
    Reenter(usize, String),
    /// Report whether a format could end at this offset.
    ReportDumpPlace(usize),
    /// The same, and if it could, end it here.
    DumpIfPossible(usize),
    /// Load a resource that [`FromTex::UsesResource`] named.
    LoadResource { kind: String, argument: String },
    /// Say [`FromTex::MetMark`], and leave nothing behind.
    Mark(usize),
    /// Define that mark.
    DefineMark(usize),
    /// Set a replay file by itself, outside any figure.
    Replay(String),
    /// Set this file as a page of its own, in the context of a [`FromTex::MeasuredFigure`] or else
    /// in the document's.
    Preview {
        file: String,
        context: Option<String>,
    },
}

/// Whether a line on the terminal or in the log is meant for texkiln.
pub fn is_for_texkiln(line: &[u8]) -> bool {
    line.starts_with(PREFIX.as_bytes())
}

/// `text` without any [`ToTex::FigureStart`] or [`ToTex::FigureEnd`], as typed or as TeX prints
/// them.
pub fn without_marks(text: &str) -> String {
    pattern(r"\\texkiln(?:begin|end) ?\{\d*\}")
        .replace_all(text, "")
        .into_owned()
}

impl FromTex {
    /// The message in a line that TeX printed: `texkiln:topic|field|field`.
    pub fn in_line(line: &[u8]) -> Option<Self> {
        let said = str::from_utf8(line.strip_prefix(PREFIX.as_bytes())?).ok()?;
        let (topic, fields) = said.split_once('|').unwrap_or((said, ""));
        Some(match topic {
            "pass" => Self::PassStarted,
            "site" => Self::ReachedFigure(fields.parse().ok()?),
            "figure" => {
                let (hash, context) = fields.split_once('|')?;
                Self::MeasuredFigure {
                    hash: hash.to_owned(),
                    context: context.to_owned(),
                }
            }
            "image" => Self::NeedsFile(FileRequest::Image(fields.to_owned())),
            "layer" => Self::NeedsFile(FileRequest::for_layer(fields)?),
            "wait" => Self::Waiting,
            "page" => Self::PageReady,
            "start" => Self::DrawingStarted,
            "changed" => Self::Changed(Assignment::named(fields)),
            "box" => Self::BoxFollows,
            "shown" => Self::BoxShown {
                pictures: fields.parse().unwrap_or(0),
            },
            _ => return None,
        })
    }

    /// The messages that TeX gave as errors, which are the one signal that works in the middle of
    /// an expansion.
    pub fn in_errors(printed: &str) -> Vec<Self> {
        let captured = |wanted: &str| Some(pattern(wanted).captures(printed)?[1].to_owned());
        if !printed.contains("texkiln") {
            return Vec::new();
        }
        let messages = [
            trapped_command(printed, "borrows").map(|_| Self::Trapped(Trap::UsesEarlierNode)),
            trapped_command(printed, "leaves").map(|name| Self::Trapped(Trap::LeavesEffect(name))),
            trapped_command(printed, "reads").map(|name| Self::Trapped(Trap::ReadsPlace(name))),
            captured(r"texkiln@cannotdump\s+\\texkiln@primitive \{(\w+)").map(Self::CannotDump),
            captured(r"no value named `(.*?)'").map(Self::UnknownValue),
        ];
        messages.into_iter().flatten().collect()
    }

    /// The message in the text of a `\special` inside a figure's box.
    pub fn in_special(text: &str) -> Option<Self> {
        let (kind, argument) = text.strip_prefix(PREFIX)?.split_once('|')?;
        Some(Self::UsesResource {
            kind: kind.to_owned(),
            argument: argument.to_owned(),
        })
    }

    /// The message in the name of a file that TeX looked for.
    pub fn in_lookup(name: &str) -> Option<Self> {
        if let Some(fields) = name.strip_prefix("texkiln-stack.") {
            let (number, hexadecimal) = fields.strip_suffix(".x")?.split_once('.')?;
            let byte = |at: usize| u8::from_str_radix(hexadecimal.get(at..at + 2)?, 16).ok();
            let bytes: Option<Vec<u8>> = (0..hexadecimal.len()).step_by(2).map(byte).collect();
            return Some(Self::MadeColorStack {
                number: number.parse().ok()?,
                arguments: String::from_utf8(bytes?).ok()?,
            });
        }
        let fields = name.strip_prefix("texkiln-mark.")?.strip_suffix(".x")?;
        let (mark, state) = fields.split_once('.')?;
        Some(Self::MetMark {
            mark: mark.parse().ok()?,
            state: state
                .parse()
                .map_or(MarkState::InName, MarkState::AfterNode),
        })
    }

    /// The marks that TeX wrote or complained of without expanding them, so as part of a name.
    pub fn in_written_text(text: &str) -> Vec<Self> {
        let met = |found: regex_lite::Captures| {
            let digits: String = found[1]
                .bytes()
                .map(|letter| char::from(letter - b'A' + b'0'))
                .collect();
            Some(Self::MetMark {
                mark: digits.parse().ok()?,
                state: MarkState::InName,
            })
        };
        pattern("texkilnmark([A-J]+)")
            .captures_iter(text)
            .filter_map(met)
            .collect()
    }

    /// The message in the name of a file that TeX wrote. Its recorder lists those in order, among
    /// the paper's own.
    pub fn in_file_name(name: &str) -> Option<Self> {
        name.strip_prefix(DUMP_PLACE_FILE)?
            .parse()
            .ok()
            .map(Self::CanDumpAt)
    }
}

/// The command that ran into the undefined `\texkiln@SIGNAL`, as TeX's error shows it.
fn trapped_command(printed: &str, signal: &str) -> Option<String> {
    let (before, after) = printed.split_once(&format!("\\texkiln@{signal} \n"))?;
    let next_token = after.trim_start().strip_prefix(r"\texkiln@real@");
    let named = next_token.or_else(|| before.rsplit('\n').next()?.strip_prefix('\\'));
    let name = named
        .and_then(|named| named.split([' ', '\n']).next())
        .unwrap_or("write");
    Some(name.replace("texkiln@written", "write"))
}

impl FileRequest {
    fn for_layer(fields: &str) -> Option<Self> {
        let fields: Vec<String> = fields.split('|').map(str::to_owned).collect();
        let [file, id, axis] = fields.try_into().ok()?;
        if !is_plain_name(&file) {
            None
        } else if file.ends_with(".tex") {
            Some(Self::Corners {
                file,
                id,
                limits: axis,
            })
        } else {
            Some(Self::Layer {
                file,
                id,
                geometry: axis,
            })
        }
    }
}

impl Assignment {
    fn named(name: &str) -> Self {
        match name {
            "texkiln@acounter" => Self::Counter,
            "pgfmath@rnd@z" => Self::RandomNumbers,
            "texkiln@anattribute" => Self::Attribute,
            _ => Self::Command(name.to_owned()),
        }
    }
}

impl fmt::Display for ToTex {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        // `@` is a letter in answers and replay files. In the paper's own text it is not, hence
        // `\csname`.
        let call =
            |name: &str, argument: &str| format!(r"\csname texkiln@{name}\endcsname{{{argument}}}");
        out.write_str(&match self {
            Self::Continue => String::new(),
            Self::Measure(names) => format!(r"\texkiln@measure{{{}}}", names.join(",")),
            Self::UseCached(file) => format!(r"\texkiln@use{{{file}}}"),
            Self::Omit => r"\texkiln@omit".to_owned(),
            Self::Draw(names) => format!(r"\texkiln@draw{{{}}}", names.join(",")),
            Self::CheckReplay(file) => format!(r"\texkiln@check{{{file}}}"),
            Self::UseImage { stem, extension } => {
                format!(r"\texkiln@instead{{{stem}}}{{{extension}}}")
            }
            Self::UseMaskedImage(file) => call("masked", file),
            Self::ReadRest(file) => format!(r"\csname @@input\endcsname {file}\relax"),
            Self::DropPage => r"\texkiln@droppage".to_owned(),
            Self::WritePage => r"\texkiln@writepage".to_owned(),
            // The second line answers the prompt of an error, and has TeX quit.
            Self::WriteLastPage => "\\texkiln@writepage\\texkiln@quit\nX".to_owned(),
            Self::ResumeFormat => r"\csname texkiln@resume\endcsname".to_owned(),
            Self::MakeColorStack(arguments) => {
                format!(r"{{\count0=\csname texkiln@primitive@pdfcolorstackinit\endcsname {arguments}\relax}}")
            }
            Self::ConvertImages(extension) => call("convert", extension),
            Self::OutputFolder(folder) => call("outputs", folder),
            Self::AnnouncePass => call("ask", "pass"),
            Self::FigureStart(number) => format!(r"\texkilnbegin{{{number}}}"),
            Self::FigureEnd => r"\texkilnend{}".to_owned(),
            Self::WillWait => r"\def\texkilnwillwait{}".to_owned(),
            Self::WaitHere => r"\texkilnwait".to_owned(),
            Self::WillDump => r"\csname texkiln@willdump\endcsname".to_owned(),
            Self::WillNotDump => r"\csname texkiln@willnotdump\endcsname".to_owned(),
            Self::Dump => r"\texkilndump".to_owned(),
            Self::Leave(depth) => format!(r"\texkilnleave{{{depth}}}"),
            Self::Back => r"\texkilnback".to_owned(),
            Self::Wake => r"\texkilnwake".to_owned(),
            Self::Reenter(depth, file) => format!(r"\texkilnreenter{{{depth}}}{{{file}}}"),
            Self::ReportDumpPlace(offset) => format!(r"\texkilncheckpoint{{{offset}}}{{0}}"),
            Self::DumpIfPossible(offset) => format!(r"\texkilncheckpoint{{{offset}}}{{1}}"),
            Self::LoadResource { kind, argument } => {
                format!(r"\texkiln@again{{{kind}}}{{{argument}}}")
            }
            Self::Mark(number) => {
                // A mark is one token, so its number is spelt in letters.
                let digits = number.to_string();
                let letters = digits.bytes().map(|digit| char::from(digit - b'0' + b'A'));
                format!(r"\texkilnmark{} ", letters.collect::<String>())
            }
            Self::DefineMark(number) => {
                call("definemark", &Self::Mark(*number).to_string()) + &format!("{{{number}}}")
            }
            Self::Replay(file) => call("replay", file),
            Self::Preview { file, context } => {
                let context = context
                    .as_deref()
                    .unwrap_or(r"\csname texkiln@context\endcsname");
                format!(r"\texkilnpreview{{{file}}}{{{context}}}")
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(line: &str) -> Option<FromTex> {
        FromTex::in_line(line.as_bytes())
    }

    #[test]
    fn ordinary_and_damaged_lines_are_no_messages() {
        for line in [
            "site|3",
            " texkiln:pass",
            "texkiln:site|x",
            "texkiln:figure|a",
            "texkiln:other",
        ] {
            assert_eq!(parsed(line), None, "{line}");
        }
    }

    #[test]
    fn fields_are_taken_apart() {
        assert_eq!(parsed("texkiln:site|12"), Some(FromTex::ReachedFigure(12)));
        let measured = FromTex::MeasuredFigure {
            hash: "AB".into(),
            context: "1pt,OT1".into(),
        };
        assert_eq!(parsed("texkiln:figure|AB|1pt,OT1"), Some(measured));
        assert_eq!(
            parsed("texkiln:changed|texkiln@acounter"),
            Some(FromTex::Changed(Assignment::Counter))
        );
    }

    #[test]
    fn a_layer_and_its_corners_are_different_requests() {
        let request = |file: &str| FileRequest::for_layer(&format!("{file}|id|axis"));
        assert!(matches!(request("a.pdf"), Some(FileRequest::Layer { .. })));
        assert!(matches!(
            request("a.tex"),
            Some(FileRequest::Corners { .. })
        ));
    }

    #[test]
    fn a_layer_cannot_be_asked_for_in_another_folder() {
        assert_eq!(parsed("texkiln:layer|../a.pdf|id|axis"), None);
    }

    #[test]
    fn a_trap_names_the_command_that_ran_into_it() {
        let printed = "! Undefined control sequence.\n\\c@page ->\\texkiln@reads \n   \
             \\texkiln@real@c@page \n";
        assert_eq!(
            FromTex::in_errors(printed),
            [FromTex::Trapped(Trap::ReadsPlace("c@page".into()))]
        );
        assert_eq!(
            FromTex::in_errors("! Undefined control sequence.\nl.3 \\oops\n"),
            []
        );
    }

    #[test]
    fn marks_are_taken_out_of_what_tex_quotes() {
        let marked = format!(r"a{}\tikz{}b", ToTex::FigureStart(3), ToTex::FigureEnd);
        assert_eq!(without_marks(&marked), r"a\tikzb");
        assert_eq!(without_marks(r"\texkilnbegin {3}x"), "x");
    }
}
