//! Archives that depend on their files' names and content alone.

use std::collections::BTreeMap;
use std::io::{Cursor, Result, Write};
use std::path::Path;

pub type Contents = BTreeMap<String, Vec<u8>>;

pub fn pack(contents: &Contents, as_zip: bool) -> Result<Vec<u8>> {
    if as_zip {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let options = zip::write::SimpleFileOptions::default()
            .last_modified_time(zip::DateTime::default())
            .unix_permissions(0o644);
        for (name, content) in contents {
            zip.start_file(name, options)?;
            zip.write_all(content)?;
        }
        return Ok(zip.finish()?.into_inner());
    }
    // The start of 1980, like the zip: some tools warn about a date of zero.
    const DATE: u64 = 315_532_800;
    let mut tar = tar::Builder::new(flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default()));
    for (name, content) in contents {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        header.set_mode(0o644);
        header.set_mtime(DATE);
        header.set_uid(0);
        header.set_gid(0);
        tar.append_data(&mut header, name, content.as_slice())?;
    }
    tar.into_inner()?.finish()
}

pub fn unpack(archive: &[u8], as_zip: bool, folder: &Path) -> Result<()> {
    match as_zip {
        true => Ok(zip::ZipArchive::new(Cursor::new(archive))?.extract(folder)?),
        false => tar::Archive::new(flate2::read::GzDecoder::new(archive)).unpack(folder),
    }
}
