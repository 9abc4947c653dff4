//! TeX's display of a box as a tree, and what can be told from it.

/// One line of the display, with the lines that are indented under it.
pub(crate) struct Node<'a> {
    pub text: &'a [u8],
    pub children: Vec<Node<'a>>,
}

/// Whether nothing in `node` moves or takes room. pgf makes thousands of such boxes, and their
/// content will do.
pub(crate) fn stays_at_one_point(node: &Node) -> bool {
    match node.text {
        b"\\hbox(0.0+0.0)x0.0" => node.children.iter().all(stays_at_one_point),
        b"\\glue 0.0" | b"\\glue 0.0 plus 1.0fil minus 1.0fil" => true,
        text => text.starts_with(b"\\pdfliteral") || text.starts_with(b"\\pdfcolorstack"),
    }
}

/// The nodes of a box from left to right, with each horizontal box in it opened.
fn flatten<'a>(node: &'a Node, row: &mut Vec<&'a [u8]>) {
    if node.text.starts_with(b"\\hbox(") && !node.children.is_empty() {
        node.children.iter().for_each(|child| flatten(child, row));
    } else {
        row.push(node.text);
    }
}

/// What stops TeX as it looks into a box from either end of a line, for a character to hang in the
/// margin. `None` if the display does not tell.
pub(crate) fn edges<'a>(node: &'a Node) -> Option<[Option<&'a [u8]>; 2]> {
    let mut row = Vec::new();
    flatten(node, &mut row);
    Some([edge(row.iter().copied())?, edge(row.iter().rev().copied())?])
}

fn edge<'a>(row: impl Iterator<Item = &'a [u8]>) -> Option<Option<&'a [u8]>> {
    // Glue of no size stops it or not, by where the glue came from. That is not shown.
    let mut is_in_doubt = false;
    for text in row {
        is_in_doubt |= text == b"\\glue 0.0";
        let is = |kinds: &[&str]| {
            kinds
                .iter()
                .any(|kind| text[1.min(text.len())..].starts_with(kind.as_bytes()))
        };
        if is_character(text) {
            break;
        }
        if is(&["rule", "vbox", "leaders", "cleaders", "xleaders"])
            || is(&["glue", "kern "]) && !text.ends_with(b" 0.0")
        {
            return Some(Some(text));
        }
    }
    (!is_in_doubt).then_some(None)
}

/// The length of the name that a node's line starts with, as in `\hbox`.
pub(crate) fn name_length(text: &[u8]) -> usize {
    text.iter()
        .skip(1)
        .position(|byte| !byte.is_ascii_alphanumeric())
        .map_or(text.len(), |at| at + 1)
}

/// Whether a node's line shows a character, which starts with the name of its font.
pub(crate) fn is_character(text: &[u8]) -> bool {
    text.get(name_length(text)) == Some(&b'/')
}

/// Whether a node is glue or a kern of no size.
pub(crate) fn is_nothing(text: &[u8]) -> bool {
    text.ends_with(b" 0.0") && (text.starts_with(b"\\glue") || text.starts_with(b"\\kern"))
}

/// Takes the nodes at `depth` from `lines`, each of which comes with its own depth.
pub(crate) fn tree<'a>(
    lines: &mut std::iter::Peekable<impl Iterator<Item = (usize, &'a [u8])>>,
    depth: usize,
) -> Vec<Node<'a>> {
    const DEEPEST: usize = 120;
    let mut nodes = Vec::new();
    while let Some((_, text)) = lines.next_if(|(found, _)| *found == depth && depth < DEEPEST) {
        nodes.push(Node {
            text,
            children: tree(lines, depth + 1),
        });
    }
    nodes
}
