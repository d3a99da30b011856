//! A figure as SVG or PNG. Both are drawn too large: the SVG is then shown smaller, and the PNG averaged down.

use plotters::prelude::{BitMapBackend, DrawingBackend, SVGBackend};

use crate::canvas::{Medium, PlottersCanvas};
use crate::font::FAMILY;
use crate::layout::FigureLayout;
use crate::{Error, Figure, painter};

/// The bytes of one pixel: red, green and blue.
const CHANNELS: usize = 3;

impl Figure {
    /// The figure as an SVG document.
    pub fn svg(&self) -> Result<String, Error> {
        let layout = FigureLayout::new(self);
        let width = self.width.round() as u32;
        let height = layout.height.round() as u32;
        let scale = Medium::Svg.scale() as u32;
        let mut text = String::new();
        let backend = SVGBackend::with_string(&mut text, (width * scale, height * scale));
        self.draw(backend, Medium::Svg, &layout)?;

        let drawn_size = format!("width=\"{}\" height=\"{}\"", width * scale, height * scale);
        let shown_size = format!("width=\"{width}\" height=\"{height}\" stroke-linejoin=\"round\"");
        let family = format!("font-family=\"{FAMILY}\"");
        let families = format!("font-family=\"{FAMILY},Verdana,sans-serif\"");
        Ok(text.replacen(&drawn_size, &shown_size, 1).replace(&family, &families))
    }

    /// The figure as a PNG file, at twice its size in pixels.
    pub fn png(&self) -> Result<Vec<u8>, Error> {
        let layout = FigureLayout::new(self);
        let width = 2 * self.width.round() as usize;
        let height = 2 * layout.height.round() as usize;
        let mut large = vec![0_u8; CHANNELS * (2 * width) * (2 * height)];
        let backend = BitMapBackend::with_buffer(&mut large, (2 * width as u32, 2 * height as u32));
        self.draw(backend, Medium::Bitmap, &layout)?;

        let pixels = halved(&large, width, height);
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Default);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&pixels))
            .map_err(|error| Error(error.to_string()))?;
        Ok(file)
    }

    fn draw(&self, backend: impl DrawingBackend, medium: Medium, layout: &FigureLayout<'_>) -> Result<(), Error> {
        let mut canvas = PlottersCanvas::new(backend, medium);
        painter::paint(&mut canvas, self, layout);
        canvas.finish()
    }
}

/// An image of `width` by `height`, each of whose pixels is the mean of two by two in `large`.
fn halved(large: &[u8], width: usize, height: usize) -> Vec<u8> {
    let large_row = CHANNELS * 2 * width;
    let mut pixels = Vec::with_capacity(CHANNELS * width * height);
    for row in 0..height {
        for column in 0..width {
            for channel in 0..CHANNELS {
                let first = 2 * row * large_row + 2 * column * CHANNELS + channel;
                let block = [0, CHANNELS, large_row, large_row + CHANNELS];
                let sum: u16 = block.iter().map(|offset| u16::from(large[first + offset])).sum();
                pixels.push((sum / 4) as u8);
            }
        }
    }
    pixels
}
