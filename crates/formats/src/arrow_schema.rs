//! What only Arrow's own schema in a Parquet file tells of its columns: time zones and durations.
//!
//! That schema is a FlatBuffer. The crates that read it take minutes to compile, and four of its
//! fields are enough here. Their numbers are those of Arrow's `Message.fbs` and `Schema.fbs`.

use base64::Engine;

const TIMESTAMP: u8 = 10;
const DURATION: u8 = 18;
const DEEPEST: usize = 64;

/// What is known of one column that holds single values.
#[derive(Clone, Default)]
pub(crate) struct ColumnNote {
    pub zone: Option<String>,
    /// For a duration, the nanoseconds in its unit.
    pub duration_unit: Option<i128>,
    /// The name of a type that some library has added, such as `pandas.period`.
    pub extension: Option<String>,
}

/// A table of a FlatBuffer, at an offset of its bytes.
#[derive(Clone, Copy)]
struct Table<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Table<'a> {
    fn read<const N: usize>(self, at: usize) -> Option<[u8; N]> {
        self.bytes.get(at..)?.first_chunk().copied()
    }

    /// What the offset that is stored at `at` leads to. It always lies further on.
    fn behind(self, at: usize) -> Option<Self> {
        let at = at + u32::from_le_bytes(self.read(at)?) as usize;
        Some(Self { at, ..self })
    }

    /// Where the field with this number is, unless it has its default.
    fn field(self, number: usize) -> Option<usize> {
        let index = self
            .at
            .checked_add_signed(-(i32::from_le_bytes(self.read(self.at)?) as isize))?;
        let entry = |at: usize| Some(usize::from(u16::from_le_bytes(self.read(index + at)?)));
        let place = 4 + 2 * number;
        let offset = (place < entry(0)?).then(|| entry(place))??;
        (offset > 0).then_some(self.at + offset)
    }

    fn byte(self, number: usize) -> Option<u8> {
        self.bytes.get(self.field(number)?).copied()
    }

    fn table(self, number: usize) -> Option<Self> {
        self.behind(self.field(number)?)
    }

    /// The length of a text or a list, and where its items start.
    fn sequence(self, number: usize) -> Option<(usize, usize)> {
        let at = self.table(number)?.at;
        Some((u32::from_le_bytes(self.read(at)?) as usize, at + 4))
    }

    fn text(self, number: usize) -> Option<&'a str> {
        let (length, start) = self.sequence(number)?;
        str::from_utf8(self.bytes.get(start..start + length)?).ok()
    }

    fn tables(self, number: usize) -> impl Iterator<Item = Self> {
        let (length, start) = self.sequence(number).unwrap_or_default();
        (0..length).map_while(move |index| self.behind(start + 4 * index))
    }
}

fn add_notes(field: Table, depth: usize, most: usize, notes: &mut Vec<ColumnNote>) -> Option<()> {
    (depth < DEEPEST && notes.len() < most).then_some(())?;
    let mut children = field.tables(5).peekable();
    if children.peek().is_some() {
        return children.try_for_each(|child| add_notes(child, depth + 1, most, notes));
    }
    let of_kind = |wanted: u8| field.table(3).filter(|_| field.byte(2) == Some(wanted));
    // The units are seconds, and then each a thousandth of the last. The default is the second of them.
    let unit = |kind: Table| 1000i128.pow(3 - u32::from(kind.byte(0).unwrap_or(1).min(3)));
    let extension = field
        .tables(6)
        .find(|pair| pair.text(0) == Some("ARROW:extension:name"));
    notes.push(ColumnNote {
        zone: of_kind(TIMESTAMP)
            .and_then(|kind| kind.text(1))
            .map(str::to_owned),
        duration_unit: of_kind(DURATION).map(unit),
        extension: extension.and_then(|pair| pair.text(1)).map(str::to_owned),
    });
    Some(())
}

/// A note for each of the `count` columns of single values, in the file's order. `encoded` is the
/// entry `ARROW:schema`. `None` if that is damaged.
pub(crate) fn notes(encoded: &str, count: usize) -> Option<Vec<ColumnNote>> {
    let bytes = base64::engine::general_purpose::STANDARD
        .decode(encoded)
        .ok()?;
    // Its length comes first, and since Arrow 0.15 a mark before that.
    let bytes = bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?;
    let schema = Table { bytes, at: 0 }.behind(0)?.table(2)?;
    let mut notes = Vec::new();
    schema
        .tables(1)
        .try_for_each(|field| add_notes(field, 0, count, &mut notes))?;
    (notes.len() == count).then_some(notes)
}
