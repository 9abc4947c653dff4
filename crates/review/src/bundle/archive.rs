//! Archives that depend on their files' names and content alone.

use std::collections::BTreeMap;
use std::io::{Error, Read, Result, Write};
use std::path::Path;
use texkiln_base::disk::store;

/// The files of an archive, by their names in it.
pub(crate) type Contents = BTreeMap<String, Vec<u8>>;

/// The start of 1980, the earliest that a zip can hold. Some tools warn about a date of zero.
const DATE: u32 = 315_532_800;

/// The kinds of archive that a bundle can be.
#[derive(Clone, Copy)]
pub(crate) enum ArchiveKind {
    TarGz,
    Zip,
}

impl ArchiveKind {
    /// The end of its file name.
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::TarGz => "tar.gz",
            Self::Zip => "zip",
        }
    }

    /// An archive of these files.
    pub(crate) fn pack(self, contents: &Contents) -> Result<Vec<u8>> {
        match self {
            Self::TarGz => pack_tar(contents),
            Self::Zip => pack_zip(contents).map_err(Error::other),
        }
    }

    /// Writes the files of an archive into `folder`.
    pub(crate) fn unpack(self, archive: &[u8], folder: &Path) -> Result<()> {
        match self {
            Self::TarGz => tar::Archive::new(flate2::read::GzDecoder::new(archive)).unpack(folder),
            Self::Zip => unpack_zip(archive, folder).map_err(Error::other),
        }
    }
}

fn pack_tar(contents: &Contents) -> Result<Vec<u8>> {
    let mut tar = tar::Builder::new(flate2::write::GzEncoder::new(
        Vec::new(),
        flate2::Compression::default(),
    ));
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

fn pack_zip(contents: &Contents) -> anyhow::Result<Vec<u8>> {
    let mut zip = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, content) in contents {
        let file = zip
            .new_file(name.as_str())
            .compression_method(rawzip::CompressionMethod::DEFLATE);
        let date = rawzip::time::UtcDateTime::from_unix(DATE.into());
        let (mut entry, settings) = file
            .last_modified(date)
            .unix_permissions(0o100_644)
            .start()?;
        let mut writer = settings.wrap(flate2::write::DeflateEncoder::new(
            &mut entry,
            flate2::Compression::default(),
        ));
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
        let entry = zip.get_entry(header.wayfinder())?;
        let mut content = Vec::new();
        entry
            .verifying_reader(flate2::bufread::DeflateDecoder::new(entry.data()))
            .read_to_end(&mut content)?;
        store::write(
            &folder.join(header.file_path().try_normalize()?.as_ref()),
            content,
        )?;
    }
    Ok(())
}
