"""The words by which headers are understood, in the languages of the larger electricity markets."""

import re
import unicodedata
from functools import lru_cache

_PLAIN_LETTERS = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "đ": "d"})
_RUN_TOGETHER = re.compile(
    r"(?<![a-z])(interval|period|hour|time|date|delivery)?(start|begin|beginning|end|ending)(time|date|datetime)?"
    r"(utc|gmt)?(?![a-z])",
    re.IGNORECASE,
)


@lru_cache(maxsize=1 << 16)
def fold(text: str) -> str:
    """Text without its case, accents or stray spaces, for comparing."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    bare = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(unicodedata.normalize("NFC", bare).split())


@lru_cache(maxsize=1 << 16)
def words(text: str) -> frozenset[str]:
    """The words of a header, however they are joined: "HourEnding", "hour_ending" or "Hour ending"."""
    return frozenset(re.findall(r"[^\W\d_]+", fold(spaced(text))))


def spaced(text: str) -> str:
    """With spaces between the words of "GMTIntervalEnd", "IntervalEndUTC" and "INTERVALENDTIME"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return _RUN_TOGETHER.sub(lambda match: " ".join(filter(None, match.groups())), text)


class Vocabulary(frozenset[str]):
    def __new__(cls, text: str) -> "Vocabulary":
        return super().__new__(cls, fold(text).split())

    def within(self, header: str) -> bool:
        """Whether the header holds one of the words. Chinese, Japanese and Korean put no spaces around them."""
        if header.isascii():
            return bool(self & words(header))
        unspaced = (word for word in self if len(word) > 1 and word[0] > "\u2e80")
        return bool(self & words(header)) or any(word in fold(header) for word in unspaced)

    def names(self, header: str) -> bool:
        """Whether the header says this and little else: "Delivery hour", but not "Hour Glass Hill"."""
        core = words(re.sub(r"[(\[].*[)\]]", " ", header) or header) - QUALIFIERS
        return bool(core) and core <= self


START = Vocabulary(
    "start starting begin beginning from von beginn ab anfang début inicio inicial inizio desde van fra från "
    "od alku hb начало 开始 開始 시작"
)
END = Vocabulary(
    "end ending ended to until bis ende fin fim final fine hasta tot til till slut eind einde loppu he "
    "hourending конец 结束 終了 종료"
)
QUALIFIERS = (
    START
    | END
    | Vocabulary(
        "of the de du del da do di la der des local locale utc gmt cet cest est lst delivery settlement trading "
        "trade opr operating market calendar number no nr num id code name index reading コード"
    )
)
YEAR = Vocabulary(
    "year years yr yy yyyy jahr année an año ano anno jaar år rok vuosi yıl év год 年 年份 年度 년 연도"
)
MONTH = Vocabulary(
    "month mo mon mm monat mois mes mese maand måned månad miesiąc kuukausi ay месяц 月 月份 월"
)
DAY = Vocabulary("day dy dd tag jour día giorno dag dzień päivä gün день 日 일")
HOUR = Vocabulary(
    "hour hours hr hh h hourending stunde std heure hora horas ora uur timme godzina godz hodina tunti saat óra "
    "час 时 小时 時 시 시간"
)
MINUTE = Vocabulary("minute minutes min mi minuto minuut minuta minut минута 分 分钟 분")
PERIOD = Vocabulary(
    "period periode periodo interval intervall intervalo sp tp slot block quarter qh viertelstunde isp ptu mtu "
    "halfhour 时段 コマ 時刻コード"
)
TIME = Vocabulary(
    "time times date dates datetime timestamp stamp ts dt utc gmt epoch unix unixtime settlementdate mtu datum "
    "zeit uhrzeit zeitstempel zeitpunkt fecha tiempo data horodate horodatage temps tijd tid tidpunkt dato czas "
    "aika tarih zaman idő dátum ngày tanggal waktu дата время "
    "日期 时间 時間 时刻 時刻 日時 日付 年月日 受渡日 날짜 일시 일자"
)
REPEAT_FLAG = Vocabulary("dst dstflag repeated repeat fold")
SITE = Vocabulary(
    "site sites station meter location region regionid zone area node bus plant farm turbine asset duid "
    "point pnode hub "
    "customer building feeder mpan nmi pod gauge country standort zähler anlage gebiet zona estación estação "
    "sitio compteur poste impianto subsistema submercado pricearea станция 站点 地区 地点 エリア 지역 지점"
)
UNIT = Vocabulary(
    "unit units uom measure einheit unité unidad unidade unità eenheid enhet jednostka 单位 単位"
)
COUNTER = Vocabulary("id index idx no nr n row unnamed objectid seq level record")
TOTAL = Vocabulary(
    "total totals subtotal sum average avg mean min max minimum maximum count summe gesamt mittelwert somme "
    "moyenne suma promedio media totale totaal razem итого всего 合计 合計 总计 平均 합계"
)
OWN_QUANTITY = {
    "wind": Vocabulary(
        "wind speed windspeed ws wspd spd ff windgeschwindigkeit vent vitesse viento velocidad vento 风速 風速 풍속"
    ),
    "generation": Vocabulary(
        "generation pv output production power energy net cf capacity factor erzeugung leistung generación geração"
    ),
    "irradiance": Vocabulary(
        "ghi irradiance irradiation radiation global horizontal solar globalstrahlung rayonnement radiación 日射量"
    ),
    "price": Vocabulary(
        "price prices spot rrp lmp lbmp hoep preis prix precio preço prezzo prijs pris cena цена 电价 価格"
    ),
    "load": Vocabulary(
        "load demand consumption usage power energy last verbrauch leistung consommation puissance demanda "
        "consumo carga verbruik forbruk нагрузка 负荷 需要 実績"
    ),
    "flow": Vocabulary("flow discharge streamflow q abfluss durchfluss débit caudal vazão portata 流量"),
    "temperature": Vocabulary("temperature temp air tmean tavg t temperatur temperatura 气温 温度 気温 기온"),
    "voltage": Vocabulary("voltage spannung tension tensión tensão 电压"),
}
IDENTIFIER = Vocabulary("id code stn serial ptid geoid mprn mpan nmi prm ean")
SUPPLY = Vocabulary(
    "wind onshore offshore solar pv hydro nuclear gas coal oil biomass battery export exports "
    "éolien solaire nucléaire hydraulique gaz charbon fioul kernenergie erdgas wasserkraft einspeisung "
    "eólica hidráulica eolico fotovoltaico 风电 光伏 太陽光"
)
BESIDE = {
    "load": Vocabulary(" ".join(SUPPLY) + " cost costs"),
    "generation": Vocabulary("capacity installed monitored available rated nominal"),
    "price": Vocabulary("volume volumes"),
}
"""What files hold beside a kind's readings, in the same unit or in none."""
_PLACE = re.compile(
    r"(?<![^\W_])(?!dew|set\b)[^\W\d_]+(?:'s)?[ _-](?:"
    + "|".join(
        Vocabulary(
            "bank bay beach bend bridge brook canyon cape castle centre center city cliff corner county court cove "
            "creek cross crossing dale dam downs edge estate falls fell fen ferry field fields flats ford forest "
            "gap gardens gate glen gorge green grove gulch hall harbor harbour haven head heath heights hill hills "
            "hollow hotel house inn island isle junction lake lakes landing lane lodge manor marsh meadow meadows "
            "mesa mill mills mine moor mount mountain park pass plain plains plaza point pond port prairie quarry "
            "ranch rapids reef ridge river road rock rocks sands school shoal shore sound springs square street "
            "tower town vale valley view village wharf wood woods works yard"
        )
    )
    + r")(?![^\W_])",
    re.IGNORECASE,
)


def without_places(text: str) -> str:
    """With "place" for the likes of "Price Creek" and "Forecast Bay", whose first word names no quantity."""
    return _PLACE.sub("place", text)


FORECAST = Vocabulary(
    "forecast forecasts forecasted fcst fcast frcst forcast predicted prediction predispatch projected projection "
    "expected scheduled mtlf stlf tsdf prognose prognosis prognoza prognos prognózis vorhersage voorspelling ennuste "
    "prévision prévisions prévue previsión prevista previsto programada previsão previsione tahmin tahmini прогноз "
    "予測 予想 预测 예측"
)
MAYBE_FORECAST = Vocabulary("fc fct fcs fore df lf pred prog prev proj sched plan planned ahead da")
"""These mark a forecast only beside the name of a quantity or of another column."""
NOT_HORIZONTAL = Vocabulary(
    "poa poai gpoa gti tilt tilted inclined incl inc plane inplane array module tracker tracking normal beam bni bhi "
    "toa extraterrestrial etr clear reflected albedo upwelling longwave rear "
    "geneigt modulebene incliné inclinée inclinada inclinado inclinato 倾斜 傾斜"
)
"""Sunlight other than the global irradiance on a horizontal plane."""
_FORECAST_JOINED = re.compile("forecast|fcst|fcast|prognos|vorhersage")


def is_forecast(text: str) -> bool:
    """Whether a label names a forecast, also in words run together such as "LOADFCST"."""
    name = without_places(text)
    return FORECAST.within(name) or bool(_FORECAST_JOINED.search(fold(name)))


NEVER_A_READING = Vocabulary(
    "curtailment availability direction dir wd wdir gust gusts std stdev sd stddev humidity rh pressure pres "
    "density dens precipitation prec rain dew dewpoint dni dhi diffuse direct clearsky reactive "
    "flag quality status qc qn weekday dayofweek week weekend holiday minutes filled preliminary "
    "lat lon lng latitude longitude altitude elevation"
)
