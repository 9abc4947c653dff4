//! NumPy's `.npy` and `.npz` files.
//!
//! An array keeps its shape, as lists in lists. One with named fields becomes rows, and an `.npz`
//! file a map of its arrays.

use anyhow::{Context, Result, bail, ensure};
use npyz::{DType, Field, NpyHeader, Order, TypeChar, TypeRead, TypeStr};
use std::io::Read;
use tera::Value;
use texkiln_data::value;

const MAGIC: &[u8] = b"\x93NUMPY";

fn read_as<T: npyz::Deserialize>(kind: &TypeStr, bytes: &mut &[u8]) -> Result<T> {
    Ok(T::reader(&DType::Plain(kind.clone()))?.read_one(bytes)?)
}

/// A short float has the digits that NumPy prints for it, and not those of the nearest double.
pub(crate) fn float(printed: impl ToString) -> Value {
    match printed.to_string().parse::<f64>() {
        Ok(number) if number.is_finite() => number.into(),
        // As in a table, infinity is a word, so that no sum takes it for a gap.
        Ok(number) if number.is_infinite() => number.to_string().into(),
        _ => Value::none(),
    }
}

/// Two digits for each byte.
pub(crate) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Bytes as the text that they are, or else as `0x` and their digits.
pub(crate) fn text(bytes: &[u8]) -> Value {
    str::from_utf8(bytes).map_or_else(|_| format!("0x{}", hexadecimal(bytes)).into(), Value::from)
}

fn scalar(kind: &TypeStr, bytes: &mut &[u8]) -> Result<Value> {
    Ok(match (kind.type_char(), kind.size_field()) {
        (TypeChar::Bool, _) => read_as::<bool>(kind, bytes)?.into(),
        (TypeChar::Int, 1) => i64::from(read_as::<i8>(kind, bytes)?).into(),
        (TypeChar::Int, 2) => i64::from(read_as::<i16>(kind, bytes)?).into(),
        (TypeChar::Int, 4) => i64::from(read_as::<i32>(kind, bytes)?).into(),
        (TypeChar::Int, 8) => read_as::<i64>(kind, bytes)?.into(),
        (TypeChar::Uint, 1) => i64::from(read_as::<u8>(kind, bytes)?).into(),
        (TypeChar::Uint, 2) => i64::from(read_as::<u16>(kind, bytes)?).into(),
        (TypeChar::Uint, 4) => i64::from(read_as::<u32>(kind, bytes)?).into(),
        (TypeChar::Uint, 8) => i128::from(read_as::<u64>(kind, bytes)?).into(),
        (TypeChar::Float, 2) => float(read_as::<npyz::half::f16>(kind, bytes)?),
        (TypeChar::Float, 4) => float(read_as::<f32>(kind, bytes)?),
        (TypeChar::Float, 8) => float(read_as::<f64>(kind, bytes)?),
        (TypeChar::UnicodeStr, _) => read_as::<String>(kind, bytes)?.into(),
        (TypeChar::ByteStr, _) => text(&read_as::<Vec<u8>>(kind, bytes)?),
        _ => bail!("its elements are of the type `{kind}`; save numbers, truth values or text"),
    })
}

fn element(kind: &DType, bytes: &mut &[u8]) -> Result<Value> {
    match kind {
        DType::Plain(kind) => scalar(kind, bytes),
        DType::Array(length, inner) => {
            let items: Result<Vec<Value>> = (0..*length).map(|_| element(inner, bytes)).collect();
            Ok(items?.into())
        }
        DType::Record(fields) => {
            let mut entries = Vec::new();
            for Field { name, dtype } in fields {
                entries.push((name.as_str(), element(dtype, bytes)?));
            }
            Ok(value::map_of(entries))
        }
    }
}

/// The part of `cells` from `start` on that has these `axes`, each a length and a stride.
fn nested(cells: &[Value], start: usize, axes: &[(usize, usize)]) -> Value {
    let Some(((length, stride), inner)) = axes.split_first() else {
        return cells[start].clone();
    };
    let items = (0..*length).map(|index| nested(cells, start + index * stride, inner));
    Vec::from_iter(items).into()
}

fn array(mut bytes: &[u8]) -> Result<Value> {
    let pickled = memchr::memmem::find(&bytes[..bytes.len().min(4096)], b"|O'").is_some();
    ensure!(
        !pickled,
        "it holds Python objects, which only a pickle can load; save plain arrays"
    );
    let header = NpyHeader::from_reader(&mut bytes)?;
    let shape = Vec::from_iter(header.shape().iter().map(|length| *length as usize));
    let extent = shape
        .iter()
        .try_fold(1usize, |count, length| count.checked_mul(*length.max(&1)));
    let count = extent
        .filter(|extent| *extent <= bytes.len().max(1 << 16))
        .context("it is cut short")?;
    let count = if shape.contains(&0) { 0 } else { count };
    let kind = header.dtype();
    let size = kind.num_bytes().and_then(|size| size.checked_mul(count));
    ensure!(
        size.is_some_and(|size| size <= bytes.len()),
        "it is cut short"
    );
    let cells: Result<Vec<Value>> = (0..count).map(|_| element(&kind, &mut bytes)).collect();
    let stride = |axis: usize| match header.order() {
        Order::C => shape[axis + 1..].iter().product(),
        Order::Fortran => shape[..axis].iter().product(),
    };
    let axes = Vec::from_iter((0..shape.len()).map(|axis| (shape[axis], stride(axis))));
    Ok(nested(&cells?, 0, &axes))
}

/// The content of an `.npy` or `.npz` file, which may unpack to at most `most` bytes.
pub(crate) fn read(bytes: &[u8], most: u64) -> Result<Value> {
    if bytes.starts_with(MAGIC) {
        return array(bytes);
    }
    let zip = rawzip::ZipArchive::from_slice(bytes)
        .ok()
        .context("it is no .npy or .npz file")?;
    let mut entries = zip.entries();
    let mut arrays = Vec::new();
    let mut left = most;
    while let Some(header) = entries.next_entry()? {
        let name = header
            .file_path()
            .try_normalize()?
            .as_ref()
            .trim_end_matches(".npy")
            .to_owned();
        let packed = zip.get_entry(header.wayfinder())?.data();
        let mut content = Vec::new();
        if header.compression_method() == rawzip::CompressionMethod::STORE {
            content.extend(packed);
        } else {
            flate2::bufread::DeflateDecoder::new(packed)
                .take(left + 1)
                .read_to_end(&mut content)?;
        }
        left = left
            .checked_sub(content.len() as u64)
            .context("unpacked, it is over `loaded_megabytes`")?;
        arrays.push((
            array(&content).with_context(|| format!("array `{name}`"))?,
            name,
        ));
    }
    Ok(value::map_of(
        arrays
            .iter()
            .map(|(array, name)| (name.as_str(), array.clone())),
    ))
}

/// A list of lists as rows with these column names.
pub(crate) fn with_names(content: &Value, names: &[String]) -> Result<Value> {
    let row = |cells: &Value| {
        let cells = cells.as_array().unwrap_or(std::slice::from_ref(cells));
        ensure!(
            cells.len() == names.len(),
            "it has {} columns, and `columns` names {}",
            cells.len(),
            names.len()
        );
        Ok(value::map_of(
            names.iter().map(String::as_str).zip(cells.iter().cloned()),
        ))
    };
    let rows = content
        .as_array()
        .context("`columns` needs a single array")?;
    Ok(rows.iter().map(row).collect::<Result<Vec<Value>>>()?.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn npy(kind: &str, is_fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
        let header =
            format!("{{'descr': {kind}, 'fortran_order': {is_fortran}, 'shape': {shape}, }}\n");
        [
            MAGIC,
            &[1, 0, header.len() as u8, 0],
            header.as_bytes(),
            data,
        ]
        .concat()
    }

    fn json(bytes: Vec<u8>) -> String {
        value::to_json(&read(&bytes, 1000).unwrap()).to_string()
    }

    #[test]
    fn either_order_of_a_matrix_gives_its_rows() {
        assert_eq!(
            json(npy("'|u1'", "False", "(2, 3)", &[1, 2, 3, 4, 5, 6])),
            "[[1,2,3],[4,5,6]]"
        );
        assert_eq!(
            json(npy("'|u1'", "True", "(2, 3)", &[1, 4, 2, 5, 3, 6])),
            "[[1,2,3],[4,5,6]]"
        );
    }

    #[test]
    fn named_fields_give_rows_and_a_short_float_keeps_its_digits() {
        let data = [0.1f32.to_be_bytes(), f32::NAN.to_be_bytes()].concat();
        assert_eq!(
            json(npy("[('a', '>f4'), ('b', '>f4')]", "False", "(1,)", &data)),
            r#"[{"a":0.1,"b":null}]"#
        );
    }

    #[test]
    fn a_shape_beyond_the_data_and_a_pickle_are_refused() {
        let error = |kind, shape| {
            read(&npy(kind, "False", shape, &[0; 8]), 1000)
                .unwrap_err()
                .to_string()
        };
        assert!(error("'<f8'", "(99999999999,)").contains("cut short"));
        assert!(error("'|O'", "(1,)").contains("pickle"));
    }
}
