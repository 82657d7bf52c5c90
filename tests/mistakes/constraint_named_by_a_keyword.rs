ipvi::vi! {
    model Mistake {
        var x;
        minimize x^2;
        constraint box: x >= 1;
    }
}

fn main() {}
