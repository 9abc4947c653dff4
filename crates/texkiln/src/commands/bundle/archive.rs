//! Archives that depend on their files' names and content alone.

use crate::base::disk::store;
use std::collections::BTreeMap;
use std::io::{Error, Read, Result, Write};
use std::path::Path;

pub type Contents = BTreeMap<String, Vec<u8>>;

/// The start of 1980, the earliest that a zip can hold. Some tools warn about a date of zero.
const DATE: u32 = 315_532_800;

pub fn pack(contents: &Contents, as_zip: bool) -> Result<Vec<u8>> {
    if as_zip {
        return pack_zip(contents).map_err(Error::other);
    }
    let mut tar = tar::Builder::new(flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default()));
    for (name, content) in contents {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        header.set_mode(0o644);
        header.set_mtime(DATE.into());
        header.set_uid(0);
        header.set_gid(0);
        tar.append_data(&mut header, name, content.as_slice())?;
    }
    tar.into_inner()?.finish()
}

pub fn unpack(archive: &[u8], as_zip: bool, folder: &Path) -> Result<()> {
    match as_zip {
        true => unpack_zip(archive, folder).map_err(Error::other),
        false => tar::Archive::new(flate2::read::GzDecoder::new(archive)).unpack(folder),
    }
}

fn pack_zip(contents: &Contents) -> anyhow::Result<Vec<u8>> {
    let mut zip = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, content) in contents {
        let file = zip.new_file(name.as_str()).compression_method(rawzip::CompressionMethod::DEFLATE);
        let date = rawzip::time::UtcDateTime::from_unix(DATE.into());
        let (mut entry, settings) = file.last_modified(date).unix_permissions(0o100_644).start()?;
        let mut writer = settings.wrap(flate2::write::DeflateEncoder::new(&mut entry, flate2::Compression::default()));
        writer.write_all(content)?;
        let (encoder, descriptor) = writer.finish()?;
        encoder.finish()?;
        entry.finish(descriptor)?;
    }
    Ok(zip.finish()?)
}

fn unpack_zip(archive: &[u8], folder: &Path) -> anyhow::Result<()> {
    let zip = rawzip::ZipArchive::from_slice(archive)?;
    let mut entries = zip.entries();
    while let Some(header) = entries.next_entry()? {
        let (entry, mut content) = (zip.get_entry(header.wayfinder())?, Vec::new());
        entry.verifying_reader(flate2::bufread::DeflateDecoder::new(entry.data())).read_to_end(&mut content)?;
        store::write(&folder.join(header.file_path().try_normalize()?.as_ref()), content)?;
    }
    Ok(())
}
