(* A fast Fourier transform over lists, in a finite field: halves wait while their siblings are worked on. *)
let n = 16384
let p = 998_244_353

let rec power x k = if k = 0 then 1 else if k mod 2 = 0 then power (x * x mod p) (k / 2) else x * power x (k - 1) mod p
let rec deal evens odds = function a :: b :: rest -> deal (a :: evens) (b :: odds) rest | _ -> (List.rev evens, List.rev odds)

let rec butterflies root w evens odds low high =
  match (evens, odds) with
  | e :: evens, o :: odds ->
      let t = w * o mod p in
      butterflies root (w * root mod p) evens odds (((e + t) mod p) :: low) (((e + p - t) mod p) :: high)
  | _ -> List.rev_append low (List.rev high)

let rec transform root = function
  | ([] | [ _ ]) as short -> short
  | values ->
      let evens, odds = deal [] [] values and square = root * root mod p in
      butterflies root 1 (transform square evens) (transform square odds) [] []

let spectrum () = transform (power 3 ((p - 1) / n)) (List.init n (fun i -> i * i mod 1000))
let () = print_int (List.fold_left (fun sum x -> ((sum * 31) + x) mod p) 0 (spectrum ())); print_newline ()
