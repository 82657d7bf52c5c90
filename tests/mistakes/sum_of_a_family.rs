ipvi::vi! {
    model Mistake {
        var w[3];
        minimize sum(w)^2;
    }
}

fn main() {}
