let singleton x = [ x ]
let filter_mapi f list = filter_map _identity (mapi f list)
let split_map f list = split (map f list)
