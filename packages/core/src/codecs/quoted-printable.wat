;; quoted-printable, sixteen bytes at a time. The loop in quoted-printable.ts defines what it does, and does the rest.
(module
  (memory (export "memory") 10 10)

  ;; A hex digit's value, or 256.
  (func $digit (param $byte i32) (result i32)
    (local $letter i32)
    (local.set $letter (i32.sub (i32.or (local.get $byte) (i32.const 32)) (i32.const 97)))
    (select
      (i32.sub (local.get $byte) (i32.const 48))
      (select
        (i32.add (local.get $letter) (i32.const 10))
        (i32.const 256)
        (i32.lt_u (local.get $letter) (i32.const 6)))
      (i32.lt_u (i32.sub (local.get $byte) (i32.const 48)) (i32.const 10))))

  ;; Decodes plain bytes, escapes and soft line breaks. It stops at a blank that may end a line, at any other `=`, and
  ;; shortly before the end. Returns where it stopped reading, and where it stopped writing.
  (func (export "decode") (param $in i32) (param $end i32) (param $out i32) (result i32 i32)
    (local $text v128) (local $count i32) (local $value i32)
    (block $stop
      (loop $next
        (br_if $stop (i32.gt_u (i32.add (local.get $in) (i32.const 20)) (local.get $end)))
        (v128.store (local.get $out) (local.tee $text (v128.load (local.get $in))))

        ;; Count the bytes before the first `=`, or the first blank with a blank or a control character after it.
        (local.set $count
          (i32.ctz
            (i32.or
              (i32.const 0x10000)
              (i8x16.bitmask
                (v128.or
                  (i8x16.eq (local.get $text) (i8x16.splat (i32.const 61)))
                  (v128.and
                    (v128.or
                      (i8x16.eq (local.get $text) (i8x16.splat (i32.const 32)))
                      (i8x16.eq (local.get $text) (i8x16.splat (i32.const 9))))
                    (i8x16.le_u (v128.load offset=1 (local.get $in)) (i8x16.splat (i32.const 32)))))))))
        (local.set $in (i32.add (local.get $in) (local.get $count)))
        (local.set $out (i32.add (local.get $out) (local.get $count)))
        (br_if $next (i32.eq (local.get $count) (i32.const 16)))
        (br_if $stop (i32.ne (i32.load8_u (local.get $in)) (i32.const 61)))

        (if (i32.eq (i32.load8_u offset=1 (local.get $in)) (i32.const 10))
          (then (local.set $in (i32.add (local.get $in) (i32.const 2))) (br $next)))
        (if (i32.eq (i32.load16_u offset=1 (local.get $in)) (i32.const 0x0a0d))
          (then (local.set $in (i32.add (local.get $in) (i32.const 3))) (br $next)))

        (local.set $value
          (i32.or
            (i32.shl (call $digit (i32.load8_u offset=1 (local.get $in))) (i32.const 4))
            (call $digit (i32.load8_u offset=2 (local.get $in)))))
        (br_if $stop (i32.gt_u (local.get $value) (i32.const 255)))
        (i32.store8 (local.get $out) (local.get $value))
        (local.set $in (i32.add (local.get $in) (i32.const 3)))
        (local.set $out (i32.add (local.get $out) (i32.const 1)))
        (br $next)))
    (local.get $in)
    (local.get $out)))
