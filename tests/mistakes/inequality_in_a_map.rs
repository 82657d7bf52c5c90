ipvi::vi! {
    model Mistake {
        var p >= 0;
        let supply = 2 * p;
        let demand = 3 - p;
        map p: supply >= demand;
    }
}

fn main() {}
